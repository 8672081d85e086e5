"""Messages that more than one part of the app sends. `PpcaApp` handles them."""

from textual.message import Message


class SaveOpened(Message):
    """A model, a preset or a save has been opened, with the view that it asks for."""

    def __init__(self, chooses_parameter: bool) -> None:
        super().__init__()
        self.chooses_parameter = chooses_parameter
