"""SET-1 to 9 as pure functions: `facts` and `readings` go into `settle`, and entries come out."""
