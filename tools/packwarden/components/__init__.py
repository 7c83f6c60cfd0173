"""One folder for each part that a board can have. `packwarden.board.component` says what goes into a folder."""
