"""Prints the folder in which this Python looks for the modules that are installed under a prefix."""

import os
import site
import sys

prefix = os.path.join(os.path.expanduser(sys.argv[1]), "lib", "")
searched = [*site.getsitepackages(), site.getusersitepackages()]
print(next(folder for folder in searched if folder.startswith(prefix)))
