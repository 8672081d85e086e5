"""Messages that more than one part of the app sends. `PpcaApp` handles them."""

from textual.message import Message


class SaveOpened(Message):
    """A model, a preset or a save of this model has been opened, with the view that it asks for."""

    def __init__(self, model_name: str) -> None:
        super().__init__()
        self.model_name = model_name
