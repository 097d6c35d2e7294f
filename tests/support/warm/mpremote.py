"""Hands its arguments and streams to warm_mpremote.py, and ends with the real mpremote's status."""

import _socket  # since `socket` takes as long to import as Python takes to start
import os
import struct
import sys

line = _socket.socket(_socket.AF_UNIX)
line.connect(os.environ["WARM_MPREMOTE"])
line.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, struct.pack("3i", 0, 1, 2))])
line.sendall(f"{[os.getcwd(), *sys.argv[1:]]!a}\n".encode())
os._exit(int(line.recv(9)))
