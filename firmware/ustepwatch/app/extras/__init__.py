"""Parts of the application that are loaded only if its setup asks for them."""
