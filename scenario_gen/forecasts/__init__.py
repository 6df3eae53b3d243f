"""What the operator believes when bidding."""
