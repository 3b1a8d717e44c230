"""Answers mtrace and Mtrace2 as a last-hop router, in the name of a whole path.

It is written from the specifications and shares no code with hpmm. Its argument is JSON:
  versions  which of "mtrace" and "mtrace2" it answers
  path      each router's [outgoing, incoming, upstream], the nearest first
  manners   by group, what goes wrong: see `answer`
"""
import json
import select
import socket
import struct
import sys

options = json.loads(sys.argv[1])
path = options["path"]
family = socket.AF_INET6 if ":" in path[0][0] else socket.AF_INET
width = 16 if family == socket.AF_INET6 else 4
turns = 0


def packed(address):
    return socket.inet_pton(family, address) if address else bytes(width)


def checksum(data):
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


def answer(group, hops, bits):
    """The group's manner, and each router's (outgoing, incoming, upstream, count, code)."""
    global turns
    turns += 1
    manner = options["manners"].get(socket.inet_ntop(family, group), {})
    routers = manner.get("path", path)[:hops]
    if len(routers) > manner.get("reach", 255):
        return manner, []
    rows = []
    for index, (outgoing, incoming, upstream) in enumerate(routers):
        # Between two queries 1,000 packets pass, and 30 are lost just above the second router.
        count = (2**bits - 2500 + turns * (970 if index < 2 else 1000)) % 2**bits
        if manner.get("countless"):
            count = 2**bits - 1
        code = manner["code"] if manner.get("stop") == index + 1 else 0
        rows.append((packed(outgoing), packed(incoming), packed(upstream), count, code))
        if code:
            break
    return manner, rows


def serve_mtrace(sock):
    packet, _ = sock.recvfrom(2000)
    query = bytearray(packet[(packet[0] & 15) * 4 :])
    if query[0] != 0x1F or checksum(query) != 0:
        return
    manner, rows = answer(bytes(query[4:8]), query[1], 32)
    reply = bytearray([0x1E, query[1], 0, 0]) + query[4:]
    reply[11] ^= manner.get("otherSource", 0)
    reply[23] ^= manner.get("otherId", 0)
    for outgoing, incoming, upstream, count, code in rows:
        reply += bytes(4) + incoming + outgoing + upstream
        reply += struct.pack("!3I4B", count, count, count, 3, 1, 24, code)
    struct.pack_into("!H", reply, 2, checksum(reply) ^ manner.get("damaged", 0))
    if rows:
        sock.sendto(reply, (socket.inet_ntoa(query[16:20]), 0))


def serve_mtrace2(sock):
    query, _ = sock.recvfrom(2000)
    if query[:3] != struct.pack("!BH", 1, 8 + 3 * width):
        return
    manner, rows = answer(query[4 : 4 + width], query[3], 64)
    header = bytearray(b"\x03" + query[1:])
    header[3 + 2 * width] ^= manner.get("otherSource", 0)
    header[-4] ^= manner.get("otherId", 0)
    blocks = []
    for outgoing, incoming, upstream, count, code in rows:
        place = incoming + outgoing if width == 4 else struct.pack("!2I", 1, 2) + outgoing
        last = [1, 0, 24, code] if width == 4 else [0, 0, 64, code]
        body = bytes(4) + place + upstream + struct.pack("!3Q2H4B", count, count, count, 3, 8, *last)
        blocks.append(struct.pack("!BHB", 4 + 90 * manner.get("damaged", 0), 4 + len(body), 0) + body)
    room = manner.get("room", 255)
    parts = [b"".join(blocks)] if blocks else []
    if len(blocks) > room:
        returned = struct.pack("!BHBHH", 5, 8, 0, 1, room)
        full = b"".join(blocks[:room])[:-1] + b"\x81"
        parts = [full, blocks[room] + returned + b"".join(blocks[room + 1 :])]
    client = socket.inet_ntop(family, query[4 + 2 * width : 4 + 3 * width])
    for part in parts:
        sock.sendto(header + part, (client, int.from_bytes(query[-2:], "big")))


servers = {}
if "mtrace" in options["versions"]:
    servers[socket.socket(family, socket.SOCK_RAW, socket.IPPROTO_IGMP)] = serve_mtrace
if "mtrace2" in options["versions"]:
    udp = socket.socket(family, socket.SOCK_DGRAM)
    udp.bind(("", 33435))
    servers[udp] = serve_mtrace2
if width == 4:
    all_routers = packed("224.0.0.2") + packed(path[0][0])
    next(iter(servers)).setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, all_routers)
print("answering", file=sys.stderr, flush=True)
while True:
    for ready in select.select(list(servers), [], [])[0]:
        servers[ready](ready)
