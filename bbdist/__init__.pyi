from .errors import BBDistError as BBDistError
from .errors import InputError as InputError
from .version import __version__ as __version__
