"""Take the flag out of a message, so that a test can follow it."""

import re
import shlex

FLAG = r"""--(?!json|tariff)[a-z-]+(?: "[^"]*"| '[^']*'| (?!or\b|if\b)[\w/+]+| [.,])?"""


def advised(message, choice=0, **blanks):
    """The flag that a message offers, with its placeholders filled in."""
    flag = re.findall(FLAG, message.replace("--map:", ""))[choice]
    for blank, value in blanks.items():
        flag = flag.replace(blank, value)
    return shlex.split(flag)
