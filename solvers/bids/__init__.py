"""Day-ahead bids with prices: choosing them on scenarios, and clearing them."""
