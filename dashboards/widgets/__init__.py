"""Panel's components in the studio's style, and the notebook cell that holds them."""
