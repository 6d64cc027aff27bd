from .model import Emulator as Emulator
from .model import FastModel as FastModel
from .prediction import predict as predict
from .prescribed import prescription_model as prescription_model
from .store import load_emulator as load_emulator
from .store import shipped_emulator as shipped_emulator
