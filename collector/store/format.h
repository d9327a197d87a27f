/* The stored form of a router's tables, in the folder `tables` of the data directory.
 *
 * A router's file is a journal: its entries, applied in order, give the tables. It is a run of
 * blocks, each a length (4 octets), a checksum (8) and that many octets of whole entries. The
 * checksum is XXH3-64, seeded with the file's serial number plus the block's offset, so that a
 * block is valid in one place only. The manifest (manifest.h) has the version, the serial number
 * and the length. Numbers are big-endian.
 *
 * An entry starts with an octet that has its kind in the low half, and flags in the high half:
 *
 *     ROUTER_UP    identity, time, description
 *     ROUTER_DOWN  identity, time, running time, time of the last message, reason
 *     PEER         address, AS number, BGP ID, RD. The entries that follow are about this peer
 *     NOTE         see report/note.h
 *     PEER_END     time, running time
 *     TABLE        AFI, SAFI, view. The entries that follow are about this table of the peer
 *     EMPTY        nothing
 *     PUT          an attribute set or the distance back to one, then NLRI
 *     REMOVE       NLRI
 *
 * Releases read what earlier ones wrote, so a change here needs a new version. */
#pragma once

enum { STORE_VERSION = 1, BLOCK_HEADER_SIZE = 12 };

enum entry_kind {
    ENTRY_ROUTER_UP = 1,
    ENTRY_ROUTER_DOWN,
    ENTRY_PEER,
    ENTRY_NOTE,
    ENTRY_PEER_END,
    ENTRY_TABLE,
    ENTRY_EMPTY,
    ENTRY_PUT,
    ENTRY_REMOVE,
    ENTRY_KIND_MASK = 0x0f
};

enum {
    ENTRY_ADD_PATH = 0x10,
    ENTRY_AS_WITHDRAWAL = 0x20, /* the NLRI has the form of a withdrawal's */
    ENTRY_DIGESTS = 0x40,       /* each NLRI is followed by its path's digest and first label */
    ENTRY_KNOWN_SET = 0x80,     /* 3 octets say how many sets were spelt out since this one */
};

/* How far back a set can be. */
enum { SET_WINDOW = 1 << 18 };
/* The length of NLRI is one octet, or this and then four. */
enum { LONG_NLRI = 255 };
/* Added to a label, to tell it from none. */
enum { HAS_LABEL = 1 << 24 };
