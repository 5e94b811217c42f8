"""Software radios that listen to a steady tone, for a meter or for a link."""

from ._external_carrier import ExternalCarrier
from ._listening import Receiver, is_rehearsal
from ._radios import Sdr, SoapySdr, UsrpSdr
from ._receiver import dc_notch, sdr_receiver
from ._tone import ToneReader
