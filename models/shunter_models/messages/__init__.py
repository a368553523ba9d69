"""What users are told, as data from which a catalogue makes the sentence."""

from shunter_models.messages.catalogue import ENGLISH
from shunter_models.messages.message import Args, Code, Message

__all__ = ["ENGLISH", "Args", "Code", "Message"]
