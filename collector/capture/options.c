#include "collector/capture/options.h"

#include "collector/capture/source.h"
#include "support/clock.h"

#define OPTION(field) offsetof(struct capture_options, field)

const struct setting capture_settings[] = {
    {"interface", "tap", SETTING_LIST, OPTION(interfaces),
     .help = "Read BMP and plain BGP from the packets on this interface. Only serve does this."},
    {"router", "tap-router", SETTING_LIST, OPTION(routers), .check = check_prefix,
     .help = "In a plain BGP session, take the end in this prefix for the router. If neither end "
             "is, the lower address is the router."},
    {"filter", "tap-filter", SETTING_TEXT, OPTION(filter), .check = source_check_filter,
     .help = "Read only the packets that match this pcap-filter(7) expression."},
    {"promiscuous", "tap-promiscuous", SETTING_BOOL, OPTION(promiscuous),
     .help = "Also read frames addressed to other hosts, as on a mirror port."},
    {"buffer_bytes", "tap-buffer", SETTING_BYTES, OPTION(buffer_bytes), "32M",
     "The size of the kernel's packet buffer for each interface.", .minimum = 1 << 20,
     .maximum = 1 << 30},
    {"connections", NULL, SETTING_NUMBER, OPTION(connections), "4096",
     "The most BMP and BGP connections to follow at once.", .minimum = 1, .maximum = 1 << 20},
    {"candidates", NULL, SETTING_NUMBER, OPTION(candidates), "16384",
     "The most TCP connections to remember that are not known to be BMP or BGP.", .minimum = 1,
     .maximum = 1 << 20},
    {"stream_bytes", NULL, SETTING_BYTES, OPTION(stream_bytes), "4M",
     "The most data that may wait behind missing bytes in one direction of a connection. It also "
     "limits a message's length.",
     .minimum = 1 << 16, .maximum = 1 << 30},
    {"total_bytes", NULL, SETTING_BYTES, OPTION(total_bytes), "128M",
     "The most memory that all connections together may use for TCP reassembly.",
     .minimum = 1 << 16},
    {"hole_wait", NULL, SETTING_DURATION, OPTION(hole_wait_us), "10",
     "How long to wait for the retransmission of missing bytes.", .maximum = 3600.0 * SECOND},
    {"acknowledged_wait", NULL, SETTING_DURATION, OPTION(acknowledged_wait_us), "0.05",
     "How long to wait for missing bytes that the other end has acknowledged.",
     .maximum = 3600.0 * SECOND},
    {"bgp_idle", NULL, SETTING_DURATION, OPTION(bgp_idle_us), "2h",
     "Forget a BGP connection after this long without a packet.", .minimum = SECOND},
    {"bmp_idle", NULL, SETTING_DURATION, OPTION(bmp_idle_us), "7d",
     "Forget a BMP connection after this long without a packet.", .minimum = SECOND},
    {0},
};
