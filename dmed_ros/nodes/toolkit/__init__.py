"""What any node needs: parameters, a process, timers, messages and diagnostics."""
