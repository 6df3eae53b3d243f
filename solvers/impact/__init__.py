"""A plant whose trades move the price, after Brijs and others."""
