"""The rank, the kernel and the pseudoinverse."""
