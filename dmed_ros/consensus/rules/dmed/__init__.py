"""The DMED rule of Yu, Chen and Kar (docs/rules.md#dmed)."""
