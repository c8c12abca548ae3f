"""What solves one program: our own interior-point method, or Ipopt."""
