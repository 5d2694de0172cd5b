"""Asks the installed fail2ban whom each line blames, as fail2ban-regex would, but for many filters in one process.

Standard input is a JSON list of [filter, log]. Standard output has for each a list of [line, address, time].
"""
import contextlib
import io
import json
import logging
import sys

from fail2ban.client.fail2banregex import Fail2banRegex, get_opt_parser

logging.disable(logging.CRITICAL)


def judge(name, log):
    # --raw resolves no host name, and --out stops at the first failregex that fits, as the daemon does.
    options, _ = get_opt_parser().parse_args(['--raw', '--out', 'ip', '--timezone', 'UTC'])
    tool = Fail2banRegex(options)
    with contextlib.redirect_stdout(io.StringIO()):
        if not tool.readRegex(name, 'fail'):
            raise SystemExit(f'fail2ban cannot read {name}')
    with open(log, encoding='utf-8', errors='replace', newline='\n') as lines:
        for number, line in enumerate(lines, 1):
            _, found, is_ignored = tool.testRegex(line.rstrip('\r\n'))
            for _, address, time, *_ in [] if is_ignored else found:
                yield number, str(address), time


json.dump([list(judge(name, log)) for name, log in json.load(sys.stdin)], sys.stdout)
