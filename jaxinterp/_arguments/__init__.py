"""From what a user passes to checked arrays and options, with the messages for what is wrong."""
