"""Families beyond IP and the further attributes: against GoBGP, ExaBGP and tshark, and under scoped refreshes."""

import pytest

from feeds import families, wire
from harness.collector import Collector, replay, select
from harness.decoders import GoBgp, dissect, exabgp_updates, monitored_updates
from harness.process import shared

pytestmark = pytest.mark.sanitize

ESI = "esi ARBITRARY 11:22:33:44:55:66:77:88:99"
ESI_TEXT = "00:11:22:33:44:55:66:77:88:99"

# What GoBGP is told, and what must come out. It writes an EVPN "label" as all 24 bits.
GOBGP_ROUTES = {
    f"global rib -a evpn add a-d {ESI} etag 1 label 1600 rd 64500:1 rt 64500:9 esi-label 3200": {
        "route_type": 1,
        "rd": "64500:1",
        "labels": [100],
        "nlri": {"type": "ethernet_auto_discovery", "esi": ESI_TEXT, "ethernet_tag": 1, "vni": 1600},
        "extended_communities": ["rt:64500:9", "esi-label:200"],
    },
    "global rib -a evpn add macadv 02:00:5e:00:00:01 10.0.0.1 etag 2 label 10,20 rd 192.0.2.1:2 encap vxlan": {
        "route_type": 2,
        "rd": "192.0.2.1:2",
        "prefix": "10.0.0.1/32",
        "nlri": {
            "type": "mac_ip",
            "ethernet_tag": 2,
            "mac": "02:00:5e:00:00:01",
            "ip": "10.0.0.1",
            "vni": 10,
            "vni2": 20,
        },
        "extended_communities": ["encapsulation:vxlan"],
    },
    "global rib -a evpn add multicast 192.0.2.1 etag 3 rd 64500:3 pmsi ingress-repl 10000 192.0.2.3": {
        "nlri": {"type": "inclusive_multicast", "ethernet_tag": 3, "originator": "192.0.2.1"},
        "pmsi_tunnel": {
            "type": "ingress-replication",
            "flags": 0,
            "leaf_information_required": False,
            "label": 625,
            "vni": 10000,
            "endpoint": "192.0.2.3",
        },
    },
    f"global rib -a evpn add esi 192.0.2.4 {ESI} rd 64500:4": {
        "nlri": {"type": "ethernet_segment", "esi": ESI_TEXT, "originator": "192.0.2.4"},
    },
    "global rib -a evpn add prefix 2001:db8:5::/48 gw 2001:db8::5 etag 5 label 50 rd 64500:5"
    " router-mac 02:00:5e:00:00:05": {
        "prefix": "2001:db8:5::/48",
        "nlri": {"type": "ip_prefix", "ethernet_tag": 5, "gateway": "2001:db8::5", "vni": 50},
        "extended_communities": ["router-mac:02:00:5e:00:00:05"],
    },
    "global rib -a ipv4-flowspec add match destination 10.6.0.0/16 source 10.7.0.0/24 protocol tcp"
    " destination-port ==80 >=8000&<=8080 tcp-flags =S&!A fragment is-fragment then rate-limit 1000 mark 46": {
        "prefix": "10.6.0.0/16",
        "nlri": {
            "destination": "10.6.0.0/16",
            "source": "10.7.0.0/24",
            "protocol": ["=6"],
            "destination_port": ["=80", ">=8000&<=8080"],
            "tcp_flags": ["=syn&!ack"],
            "fragment": ["is-fragment"],
        },
        "extended_communities": ["traffic-rate:0:1000", "traffic-marking:46"],
    },
    "global rib -a ipv6-flowspec add match destination 2001:db8:7::/48 source 0:0:0:1::/64 48 label 7"
    " then redirect 2001:db8::7:9": {
        "nlri": {"destination": "2001:db8:7::/48", "source": "0:0:0:1::/64", "source_offset": 48, "flow_label": ["=7"]},
    },
    "global rib -a ipv4-l3vpn-flowspec add rd 64500:8 match icmp-type 8 packet-length >1000 then redirect 64500:88": {
        "rd": "64500:8",
        "nlri": {"icmp_type": ["=8"], "packet_length": [">1000"]},
        "extended_communities": ["redirect:64500:88"],
    },
    "global rib -a vpnv4 add 10.9.0.0/24 label 900 rd 64500:9 rt 192.0.2.1:9 color 9 aigp metric 99": {
        "prefix": "10.9.0.0/24",
        "labels": [900],
        "aigp": 99,
        "extended_communities": ["rt:192.0.2.1:9", "color:9"],
    },
    "vrf add red rd 64500:10 rt import 64500:77": {
        "safi": 132,
        "nlri": {"length": 96, "origin_as": 64500, "route_target": "rt:64500:77"},
    },
}

EXABGP_FAMILIES = [families.VPLS, (1, 4), (1, 133)]
EXABGP_CONFIG = """
family { l2vpn vpls; ipv4 nlri-mpls; ipv4 flow; }
l2vpn {
    vpls site { rd 192.0.2.2:1; endpoint 5; base 10702; offset 1; size 8; next-hop 192.0.2.2;
                extended-community [ target:64500:6 l2info:19:0:1500:111 ];
                originator-id 192.0.2.9; cluster-list [ 192.0.2.7 192.0.2.8 ]; }
}
static {
    route 10.0.0.1/32 next-hop 192.0.2.2 label [ 16300 ] atomic-aggregate bgp-prefix-sid [ 300, [ ( 16000,8000 ) ] ];
}
flow {
    route {
        match { source 10.1.0.0/24; source-port >1024; dscp 10; tcp-flags [ syn ]; }
        then { discard; }
    }
}
"""
EXABGP_ROUTES = [
    {
        "rd": "192.0.2.2:1",
        "labels": [10702],
        "nlri": {"type": "label_block", "ve_id": 5, "block_offset": 1, "block_size": 8},
        "extended_communities": ["rt:64500:6", "layer2-info:19:0:1500:111"],
        "originator_id": "192.0.2.9",
        "cluster_list": ["192.0.2.7", "192.0.2.8"],
    },
    {"atomic_aggregate": True, "prefix_sid": {"label_index": 300, "srgb": [{"first": 16000, "size": 8000}]}},
    {
        "nlri": {"source": "10.1.0.0/24", "source_port": [">1024"], "tcp_flags": ["syn"], "dscp": ["=10"]},
        "extended_communities": ["traffic-rate:0:0"],
    },
]

LOCAL_NODE, TUNNEL = "nlri.local_node", "bgp.update.encaps_tunnel_tlv_subtlv"
PMSI, SERVICE = "bgp.update.path_attribute.pmsi", "prefix_sid.srv6_l3_service.sids"

# tshark's field, and where a route event holds the same value.
SAME_AS_TSHARK = {
    "bgp.evpn.nlri.rt": "route_type",
    "bgp.evpn.nlri.etag": "nlri.ethernet_tag",
    "bgp.evpn.nlri.mac_addr": "nlri.mac",
    "bgp.evpn.nlri.mpls_ls2": "labels.1",
    "bgp.evpn.nlri.ipv6.gtw_addr": "nlri.gateway",
    "bgp.evpn.nlri.or_addr_ipv4": "nlri.originator",
    "bgp.evpn.nlri.igmp_mc_flags": "nlri.flags",
    "bgp.mcast_vpn_nlri_route_type": "route_type",
    "bgp.mcast_vpn_nlri_origin_router_ipv4": "nlri.originator",
    "bgp.mcast_vpn_nlri_source_as": "nlri.source_as",
    "bgp.mcast_vpn_nlri_source_addr_ipv4": "nlri.source",
    "bgp.mcast_vpn_nlri_source_addr_ipv6": "nlri.source",
    "bgp.mcast_vpn_nlri_group_addr_ipv4": "nlri.group",
    "bgp.mcast_vpn_nlri_group_addr_ipv6": "nlri.group",
    "bgp.vplsad.rd": "rd",
    "bgp.vplsbgp.ce_id": "nlri.ve_id",
    "bgp.vplsbgp.labelblock.offset": "nlri.block_offset",
    "bgp.vplsbgp.labelblock.size": "nlri.block_size",
    "bgp.originating_as": "nlri.origin_as",
    "bgp.flowspec_nlri.dst_prefix_filter": "nlri.destination",
    "bgp.flowspec_nlri.src_prefix_filter": "nlri.source",
    "bgp.flowspec_nlri.dst_ipv6_pref": "nlri.destination",
    "bgp.flowspec_nlri.src_ipv6_pref": "nlri.source",
    "bgp.sr_policy_nlri_distinguisher": "nlri.distinguisher",
    "bgp.sr_policy_nlri_policy_color": "nlri.color",
    "bgp.sr_policy_nlri_endpoint_ipv4": "nlri.endpoint",
    "bgp.ls.nlri_type": "route_type",
    "bgp.ls.nlri_node.identifier": "nlri.identifier",
    "bgp.ls.tlv.autonomous_system.id": f"{LOCAL_NODE}.asn",
    "bgp.ls.tlv.bgp_ls_identifier_id": f"{LOCAL_NODE}.bgp_ls_id",
    "bgp.ls.tlv.bgp_router_id.id": "nlri.remote_node.bgp_router_id",
    "bgp.ls.nlri_link_local_identifier": "nlri.link_ids.local",
    "bgp.ls.nlri_link_remote_identifier": "nlri.link_ids.remote",
    "bgp.ls.nlri_ipv4_interface_address": "nlri.ipv4_interface",
    "bgp.ls.nlri_ipv4_neighbor_address": "nlri.ipv4_neighbor",
    "bgp.ls.nlri_multi_topology_id": "nlri.topologies",
    "bgp.ls.nlri_ip_reachability_prefix_ip": "prefix",
    "bgp.ls.nlri_ip_reachability_prefix_ip6": "prefix",
    "bgp.ls.tlv.igp_msd_value": "link_state.node_sid_depths.depth",
    "bgp.ls.tlv.node_name_value": "link_state.node_name",
    "bgp.ls.tlv.ipv4_router_id_value": "link_state.local_ipv4_router_ids",
    "bgp.ls.sr.tlv.capabilities.range_size": "link_state.sr_capabilities.ranges.size",
    "bgp.ls.sr.tlv.capabilities.sid.label": "link_state.sr_capabilities.ranges.first",
    "bgp.ls.sr.tlv.algorithm.value": "link_state.sr_algorithms",
    "bgp.ls.sr.tlv.local_block.sid.label": "link_state.sr_local_block.ranges.first",
    "bgp.ls.tlv.administrative_group_color_value": "link_state.admin_group",
    "bgp.ls.tlv.te_default_metric_value": "link_state.te_metric",
    "bgp.ls.tlv.metric_value": "link_state.igp_metric",
    "bgp.ls.tlv.shared_risk_link_group_value": "link_state.srlgs",
    "bgp.ls.tlv.link_name_attribute_value": "link_state.link_name",
    "bgp.ls.sr.tlv.adjacency.sid.weight": "link_state.adjacency_sids.weight",
    "bgp.ls.sr.tlv.adjacency.sid.label": "link_state.adjacency_sids.label",
    "bgp.ls.sr.tlv.peer.sid.label": "link_state.peer_node_sids.label",
    "bgp.ls.tlv.route_tag_value": "link_state.route_tags",
    "bgp.ls.tlv.prefix_metric_value": "link_state.prefix_metric",
    "bgp.ls.sr.tlv.prefix.sid.algo": "link_state.prefix_sids.algorithm",
    "bgp.ls.sr.tlv.prefix.sid.index": "link_state.prefix_sids.index",
    "bgp.update.attribute.aigp.accu_igp_metric": "aigp",
    "bgp.update.path_attribute.originator_id": "originator_id",
    "bgp.path_attribute.cluster_id": "cluster_list",
    f"{PMSI}.tunnel.flags": "pmsi_tunnel.flags",
    f"{PMSI}.ingress_rep_ip": "pmsi_tunnel.endpoint",
    f"{PMSI}.rsvp.id": "pmsi_tunnel.p2mp_id",
    f"{PMSI}.rsvp.tunnel_id": "pmsi_tunnel.tunnel_id",
    f"{PMSI}.rsvp.ext_tunnel_idv4": "pmsi_tunnel.extended_tunnel_id",
    f"{PMSI}.mldp.fec.root_nodev4": "pmsi_tunnel.root",
    f"{PMSI}.pimssm.root_node": "pmsi_tunnel.sender",
    f"{PMSI}.pimssm.pmulticast_group": "pmsi_tunnel.group",
    f"{TUNNEL}.pref.preference": "tunnels.preference",
    f"{TUNNEL}.priority.priority": "tunnels.priority",
    f"{TUNNEL}.enlp.preference": "tunnels.explicit_null_policy",
    f"{TUNNEL}.policy_name.name": "tunnels.candidate_path_name",
    f"{TUNNEL}.segment_list_subtlv.mpls_label": "tunnels.segment_lists.segments.label",
    "bgp.prefix_sid.label_index.value": "prefix_sid.label_index",
    "bgp.prefix_sid.originator_srgb_base": "prefix_sid.srgb.first",
    "bgp.prefix_sid.originator_srgb_range": "prefix_sid.srgb.size",
    "bgp.prefix_sid.srv6_l2vpn.sid_value": "prefix_sid.srv6_l2_service.sids.sid",
    "bgp.prefix_sid.srv6_l3vpn.sid_value": f"{SERVICE}.sid",
    "bgp.prefix_sid.srv6_l3vpn.srv6_endpoint_behavior": f"{SERVICE}.behavior",
    "bgp.prefix_sid.srv6_l3vpn.sid.locator_block_len": f"{SERVICE}.structure.block_bits",
    "bgp.prefix_sid.srv6_l3vpn.sid.locator_node_len": f"{SERVICE}.structure.node_bits",
    "bgp.prefix_sid.srv6_l3vpn.sid.func_len": f"{SERVICE}.structure.function_bits",
    "bgp.prefix_sid.srv6_l3vpn.sid.arg_len": f"{SERVICE}.structure.argument_bits",
    "bgp.prefix_sid.srv6_l3vpn.sid.trans_len": f"{SERVICE}.structure.transposition_bits",
    "bgp.prefix_sid.srv6_l3vpn.sid.trans_offset": f"{SERVICE}.structure.transposition_offset",
}


def values_at(value, path):
    """Follows a dotted path into an event. A list gives all its entries, unless a number picks one."""
    step, _, rest = path.partition(".")
    if step.isdigit():
        return values_at(value[int(step)], rest)
    if isinstance(value, list):
        return [found for entry in value for found in values_at(entry, path)]
    return values_at(value[step], rest) if step else [value]


def agree(ours, theirs):
    """tshark shows a number in decimal or, after a zero, in hex, and a prefix without its length."""
    if isinstance(ours, int):
        return ours == int(theirs, 16 if theirs.startswith("0") else 10)
    return ours.partition("/")[0] == theirs


def routes_of(updates):
    peer = wire.Peer()
    events = replay(peer.up([wire.IPV4]) + b"".join(map(peer.monitor, updates)))
    # GoBGP's own routes have no AS_PATH.
    assert [found["message"] for found in select(events, "anomaly") if "AS_PATH" not in found["message"]] == []
    return select(events, "route")


def compare_with_tshark(folder, updates):
    """Returns the fields that were compared. tshark must find one route in each UPDATE."""
    compared = set()
    for route, dissected in zip(routes_of(updates), dissect(folder, updates, SAME_AS_TSHARK), strict=True):
        assert "unknown_attributes" not in route
        for field, theirs in dissected.items():
            ours = values_at(route, SAME_AS_TSHARK[field])
            assert len(ours) == len(theirs) and all(map(agree, ours, theirs)), (field, theirs, route)
            compared.add(field)
    return compared


@pytest.fixture(scope="module")
def from_gobgp(tmp_path_factory):
    """The route event of each of GOBGP_ROUTES, sent live over BMP, and the UPDATEs as they were recorded."""
    folder = tmp_path_factory.mktemp("gobgp")
    with Collector(folder, "--record", folder / "feeds") as collector, GoBgp(folder, collector.port) as gobgp:
        collector.wait_for("router_up")
        routes = []
        for command in GOBGP_ROUTES:
            gobgp.run(command)
            routes.append(collector.wait_for("route", nth=len(routes) + 1))
    (recording,) = (folder / "feeds").rglob("*.bmp")
    return routes, list(monitored_updates(recording.read_bytes()))[: len(routes)]


@pytest.fixture(scope="module")
def from_exabgp(tmp_path_factory):
    return exabgp_updates(tmp_path_factory.mktemp("exabgp"), EXABGP_CONFIG, EXABGP_FAMILIES, len(EXABGP_ROUTES))


def test_routes_from_gobgp(from_gobgp):
    for route, expected in zip(from_gobgp[0], GOBGP_ROUTES.values(), strict=True):
        assert {name: route.get(name) for name in expected} == expected


def test_routes_from_exabgp(from_exabgp):
    routes = {(route["afi"], route["safi"]): route for route in routes_of(from_exabgp)}
    for family, expected in zip(EXABGP_FAMILIES, EXABGP_ROUTES, strict=True):
        assert {name: routes[family].get(name) for name in expected} == expected


def test_tshark_reads_the_same_values(tmp_path, from_gobgp, from_exabgp):
    assert compare_with_tshark(tmp_path, [*from_gobgp[1], *from_exabgp, *families.samples()]) == set(SAME_AS_TSHARK)


def test_tshark_reads_the_same_srv6_sids_from_a_cisco_router(tmp_path):
    feed = shared("captures/vendors/cisco-xr-7.4.1-srv6-peer-down-fsm.bmp")
    field = "bgp.prefix_sid.srv6_l3vpn.sid_value"
    dissected = dissect(tmp_path, monitored_updates(feed.read_bytes()), [field])
    routes = [route for route in select(replay(feed), "route") if "prefix_sid" in route]
    ours = {sid for route in routes for sid in values_at(route, SAME_AS_TSHARK[field])}
    assert ours and ours == {sid for update in dissected for sid in update.get(field, [])}


def test_huawei_path_marking():
    routes = select(replay(shared("captures/vendors/huawei-vrp-8.230-locrib-addpath-path-marking.bmp")), "route")
    marks = {(*route["path_status"], route.get("path_status_reason")) for route in routes if "path_status" in route}
    assert marks == {
        ("best", "primary", None),
        ("invalid", None),
        ("invalid", 4),
        ("invalid", 7),
        ("nonselected", 14),
        ("primary", 28),
    }


# Each family's two route types, with builders that take an RD and an address.
TYPED_FAMILIES = {
    "evpn": (wire.EVPN, {2: families.evpn_mac, 3: families.evpn_multicast}),
    "mvpn": (families.MVPN, {5: families.mvpn_source_active, 7: families.mvpn_join}),
    "link-state-vpn": (
        families.LINK_STATE_VPN,
        {2: families.link_state_link, 3: lambda rd, address: families.link_state_prefix(rd, f"{address}/32")},
    ),
}


def refreshed(family, table, options, resent, add_path=True):
    """The events of a mirrored table and then of a scoped refresh in which only `resent` comes again."""
    peer = wire.Peer()
    feed = peer.up([family], add_path, [(74, b"")])
    for message in [
        families.announce(family, b"".join(table)),
        wire.withdraw(family, b""),
        wire.refresh(family, wire.BORR_OPT, 1, 0, options),
        families.announce(family, b"".join(resent)),
        wire.refresh(family, wire.EORR_OPT, 1, 0, options),
    ]:
        peer.clock += 1
        feed += peer.mirror(message)
    events = replay(feed)
    assert select(events, "anomaly") == []
    return events


@pytest.mark.parametrize("scope", ["type", "rd", "type and rd", "prefix"])
@pytest.mark.parametrize("name", TYPED_FAMILIES)
def test_a_scoped_refresh_purges_just_the_stale_paths_in_scope(name, scope):
    family, builders = TYPED_FAMILIES[name]
    addresses = {"64500:1": "232.1.1.1", "64500:2": "232.2.2.2"}
    table = {
        (route_type, rd, path_id): families.u32(path_id) + build(rd, address)
        for route_type, build in builders.items()
        for rd, address in addresses.items()
        for path_id in (1, 2)
    }
    chosen = max(builders)
    by_type = wire.option(1, chosen.to_bytes(2 if name == "link-state-vpn" else 1))
    options, covers = {
        "type": (by_type, lambda route_type, rd: route_type == chosen),
        "rd": (wire.rd_option("64500:2"), lambda route_type, rd: rd == "64500:2"),
        "type and rd": (by_type + wire.rd_option("64500:2"), lambda *route: route == (chosen, "64500:2")),
        # A link has no prefix.
        "prefix": (
            wire.prefix_option("232.1.0.0/16"),
            lambda route_type, rd: rd == "64500:1" and builders[route_type] is not families.link_state_link,
        ),
    }[scope]
    in_scope = [key for key in table if covers(*key[:2])]

    events = refreshed(family, table.values(), options, [table[key] for key in in_scope if key[2] == 1])

    purged = [(route["route_type"], route["rd"], route["path_id"]) for route in select(events, action="purge")]
    assert sorted(purged) == [key for key in in_scope if key[2] == 2]
    (window,) = select(events, "refresh_end", kind="options")
    assert (window["outcome"], window["routes_before"], window["added"]) == ("completed", len(in_scope), 0)


def test_a_purge_names_a_link_state_object_as_its_announcement_did():
    node, link = families.link_state(1, None), families.link_state_link(None, "10.0.0.1")
    other = families.link_state_link(None, "10.0.0.5")
    events = refreshed(families.LINK_STATE, [node, link, other], wire.option(1, b"\0\2"), [other], add_path=False)
    (purge,) = select(events, action="purge")
    assert purge["nlri"] == select(events, action="announce")[1]["nlri"]
    assert purge["nlri"]["ipv4_interface"] == "10.0.0.1"


def test_an_evpn_route_with_new_labels_and_segment_is_the_same_route():
    before = families.evpn_mac("64500:1", "10.0.0.1")
    after = families.evpn_mac("64500:1", "10.0.0.1", families.ESI, (300, 400))
    events = refreshed(wire.EVPN, [before], wire.route_type_option(2), [after], add_path=False)
    (window,) = select(events, "refresh_end", kind="options")
    assert (window["routes_before"], window["added"], window["purged"]) == (1, 0, 0)


def test_an_unknown_family_is_counted_with_its_bytes():
    peer, family = wire.Peer(), (1, 241)
    messages = [families.announce(family, b"\1\2\3"), wire.withdraw(family, b"\4\5"), wire.withdraw(family, b"")]
    events = replay(peer.up([family]) + b"".join(map(peer.monitor, messages)))
    routes = select(events, "route", afi=1, safi=241)
    assert [(route["action"], route["nlri"]) for route in routes] == [
        ("announce", {"hex": "010203"}),
        ("withdraw", {"hex": "0405"}),
    ]
    assert len(select(events, "end_of_rib", afi=1, safi=241)) == 1


def test_the_looking_glass_gives_back_each_nlri_that_has_a_prefix(collector):
    peer, updates = wire.Peer(), families.samples()
    collector.send(peer.up([wire.IPV4]) + b"".join(map(peer.monitor, updates)))
    collector.wait_for("route", nth=len(updates))

    def keys(routes):
        properties = {"vni", "vni2", "esi", "flags"}
        return sorted(
            (
                *(str(route.get(name)) for name in ("afi", "safi", "route_type", "rd", "prefix")),
                str({name: value for name, value in route.get("nlri", {}).items() if name not in properties}),
            )
            for route in routes
        )

    path = "/api/v1/routes?match=more-specific&prefix="
    found = [collector.get(path + prefix)["items"] for prefix in ("0.0.0.0/0", "::/0")]
    assert keys(found[0] + found[1]) == keys(route for route in collector.events("route") if "prefix" in route)
