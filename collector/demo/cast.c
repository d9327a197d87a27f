/* The simulated routers. Addresses and AS numbers are those kept for documentation. The periods
 * differ, so that the picture keeps changing, and are long enough to raise no refresh_storm. */
#include "collector/demo/script.h"

#define IPV4                   \
    {                          \
        AFI_IPV4, SAFI_UNICAST \
    }
#define IPV6                   \
    {                          \
        AFI_IPV6, SAFI_UNICAST \
    }
#define VPN                \
    {                      \
        AFI_IPV4, SAFI_VPN \
    }

/* clang-format off */
const struct demo_router demo_cast[DEMO_ROUTERS] = {
    {"simulated-edge-ams", "Simulated by ribtide demo: transit peers, two of which stall", true, .roles = {
        {{"198.51.100.11", 64497, IPV4, .blocks = 1500, .description = "Transit A"}, 4,
         .acts = {{.first_at = 1, .every = 71, .takes = 45}}},
        {{"198.51.100.12", 64498, IPV4, .blocks = 600, .description = "Transit B"}, 2,
         .acts = {{.first_at = 1, .every = 97, .takes = 8, .stall_percent = 62, .stall_for = 70}}},
        {{"2001:db8:ffff::13", 64497, IPV6, .blocks = 400, .description = "Transit A, IPv6"}, 3,
         .acts = {{.first_at = 14, .every = 83, .takes = 24}}},
        {{"198.51.100.14", 64499, IPV4, .blocks = 200, .description = "Backup transit"}, 2,
         .acts = {{.first_at = 60, .every = 180, .takes = 20, .stall_percent = 35, .stall_for = 45,
                   .drops_session = true}}},
    }},
    {"simulated-edge-fra", "Simulated by ribtide demo: refreshes that purge routes", true, .roles = {
        {{"198.51.100.21", 64500, IPV4, .blocks = 450, .add_path = true,
          .description = "Route server"}, 3,
         .acts = {{.first_at = 3, .every = 79, .takes = 18, .omitted_blocks = 6}}},
        {{"198.51.100.22", 64501, IPV4, .blocks = 250, .description = "Private peering"}, 2,
         .acts = {{.first_at = 2, .every = 149, .takes = 10, .omitted_blocks = 2, .survives = true}}},
        {{"2001:db8:ffff::23", 64502, IPV6, .blocks = 200, .description = "Route server, IPv6"}, 2,
         .acts = {{.first_at = 35, .every = 601, .takes = 12, .omitted_blocks = 140}}},
    }},
    {"simulated-pe-lon", "Simulated by ribtide demo: scoped and overlapping refreshes", true, .roles = {
        {{"203.0.113.31", 64503, IPV4, .blocks = 1024, .refresh_options = true,
          .description = "Wholesale"}, 4,
         .acts = {{.first_at = 2, .every = 127, .takes = 40, .scope = {0, 512}},
                  {.first_at = 10, .every = 127, .takes = 18, .scope = {384, 64}}}},
        {{"203.0.113.32", 64504, VPN, .blocks = 4 * BLOCKS_PER_RD, .refresh_options = true,
          .description = "VPN partner"}, 3,
         .acts = {{.first_at = 6, .every = 139, .takes = 22, .scope = {BLOCKS_PER_RD, BLOCKS_PER_RD}},
                  {.first_at = 50, .every = 139, .takes = 40}}},
        {{"203.0.113.33", 64510, IPV4, .blocks = 300, .description = "Regional peer"}, 2,
         .rejected_blocks = 45, .unsteady_every = 13},
        {{"203.0.113.34", 64511, IPV4, .blocks = 12, .description = "Branch office", .vrf = "blue"}, 1,
         .up_for = 23, .shutdown_message = "Simulated: replacing a line card"},
    }},
    {"simulated-core-par", "Simulated by ribtide demo: a router without Route Mirroring", false, .roles = {
        {{"203.0.113.41", 64505, IPV4, .blocks = 500, .description = "Transit C"}, 8,
         .acts = {{.first_at = 20, .every = 89, .takes = 20}}},
        {{"2001:db8:ffff::42", 64506, IPV6, .blocks = 300, .description = "Transit C, IPv6"}, 25,
         .acts = {{.first_at = 120, .every = 180, .takes = 1, .drops_session = true}}},
        {{"203.0.113.43", 64507, IPV4, .blocks = 625, .description = "Content network"}, 3,
         .acts = {{.first_at = 22, .every = 211, .takes = 4, .switches_policy = true}}},
    }},
    {"simulated-edge-mad", "Simulated by ribtide demo: routes go while its feed is down", false, .roles = {
        {{"203.0.113.51", 64508, IPV4, .blocks = 250, .description = "Transit D"}, 2, .lost_in_outage = 20},
        {{"203.0.113.52", 64509, IPV4, .blocks = 248, .description = "Exchange"}, .dump_takes = 2},
    }, .connected_for = 60, .away_for = 25},
};
/* clang-format on */
