"""The DMED rule of Yu, Chen and Kar (docs/algorithm.md)."""
