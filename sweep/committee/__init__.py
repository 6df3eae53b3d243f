"""What an investment committee asks of finished runs. Nothing here needs a new solve."""
