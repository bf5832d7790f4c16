#!/usr/bin/python3
"""A prestart program for ACCEPT(*STDIO). It is an ordinary filter: all before its first read is done ahead."""

import decimal
import json
import sys

TAX = decimal.Decimal("1.2")

net = decimal.Decimal(sys.stdin.readline().strip())
print(json.dumps({"net": str(net), "gross": str(net * TAX)}), flush=True)
