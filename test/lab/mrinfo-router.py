"""Says PIM hellos and answers mrinfo, as a multicast router would.

It shares no code with hpmm. Its argument is JSON: each interface's [address, [neighbours]].
An answer takes a packet for every two interfaces, and comes from the address towards the asker.
"""
import json
import select
import socket
import struct
import sys

interfaces = json.loads(sys.argv[1])
HELLO_SECONDS = 1
QUERIER_AND_PIM = 0x44


def with_checksum(message):
    total = sum(struct.unpack(f"!{len(message) // 2}H", message))
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    return message[:2] + struct.pack("!H", total ^ 0xFFFF) + message[4:]


def entry(address, neighbours):
    listed = neighbours or ["0.0.0.0"]
    head = socket.inet_aton(address) + bytes([1, 1, QUERIER_AND_PIM, len(listed)])
    return head + b"".join(map(socket.inet_aton, listed))


def say_hello():
    for address, _ in interfaces:
        pim.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(address))
        pim.sendto(with_checksum(struct.pack("!BBHHHH", 0x20, 0, 0, 1, 2, 105)), ("224.0.0.13", 0))


def answer():
    packet, (asker, _) = igmp.recvfrom(2000)
    query = packet[(packet[0] & 15) * 4 :]
    if query[:2] != b"\x13\x05" or with_checksum(query[:2] + bytes(2) + query[4:]) != query:
        return
    for at in range(0, len(interfaces), 2):
        entries = b"".join(entry(*each) for each in interfaces[at : at + 2])
        igmp.sendto(with_checksum(bytes([0x13, 6, 0, 0, 0, 0x0E, 0xFF, 3]) + entries), (asker, 0))


igmp = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
pim = socket.socket(socket.AF_INET, socket.SOCK_RAW, 103)
print("answering", file=sys.stderr, flush=True)
while True:
    say_hello()
    while select.select([igmp], [], [], HELLO_SECONDS)[0]:
        answer()
