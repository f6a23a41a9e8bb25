"""Check what users pass and put it in the form that the kernels trust."""
