"""The stages of GREEDA, each in a file of its name in the paper, and what they share."""
