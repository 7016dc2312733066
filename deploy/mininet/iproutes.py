"""IP routes for a Mininet network of hosts that are linked directly, with no switch.

NDN needs only neighbours, but every agent must reach every other.
"""

import collections
import subprocess


def neighbours(net):
    """Return {host: {neighbour: (own interface, its interface)}}, by each pair's first link."""
    if net.switches:
        raise ValueError('the network has switches: link the hosts directly')
    links = {host: {} for host in net.hosts}
    for link in net.links:
        for near, far in (link.intf1, link.intf2), (link.intf2, link.intf1):
            links[near.node].setdefault(far.node, (near, far))
    return links


def connect(net, addresses):
    """Give each host its IPv4 address from {host: address}, and route to all by the fewest hops."""
    links = neighbours(net)
    for host in net.hosts:
        first_hop, queue = {other: other for other in links[host]}, collections.deque(links[host])
        while queue:
            near = queue.popleft()
            for far in links[near]:
                if far is not host and far not in first_hop:
                    first_hop[far] = first_hop[near]
                    queue.append(far)
        own = addresses[host]
        batch = ['link set lo up', f'address replace {own}/32 dev lo'] + [
            f'route replace {addresses[far]}/32 via {addresses[hop]} dev {links[host][hop][0]} onlink src {own}'
            for far, hop in first_hop.items()]
        # A namespace inherits these from the machine, and an answer may return by another path.
        settings = ['net.ipv4.ip_forward=1'] + [
            f'net/ipv4/conf/{interface}/{key}=0'
            for interface in ['all'] + host.intfNames() for key in ('rp_filter', 'arp_ignore')]
        _run(host, ['sysctl', '-qw'] + settings)
        _run(host, ['ip', '-batch', '-'], '\n'.join(batch) + '\n')


def _run(host, command, text=''):
    process = host.popen(command, stdin=subprocess.PIPE, stderr=subprocess.STDOUT, universal_newlines=True)
    output, _ = process.communicate(text)
    if process.returncode:
        raise RuntimeError(f'{command[0]} failed at {host.name}: {output.strip()}')
