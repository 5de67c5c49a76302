"""One module for each family of input messages. `messages.decode` chooses among them."""
