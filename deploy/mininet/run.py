#!/usr/bin/python3
"""Run a cluster in Mininet: a host for each node, linked directly, with no switch or controller.

CLUSTER is a folder from `ndncache init --subnet`. Once every node is ready, this
opens Mininet's prompt. If standard input is no terminal, it runs its lines of
"NODE COMMAND" instead, and stops at the first that fails. A command runs in its
node's folder, and in the background if it ends in &.
"""

import argparse
import contextlib
import ipaddress
import os
import shlex
import shutil
import signal
import subprocess
import sys

try:
    import yaml
    from mininet.cli import CLI
    from mininet.log import setLogLevel
    from mininet.net import Mininet
except ImportError as missing:
    sys.exit(f'{missing}: install the packages mininet and python3-yaml')

import iproutes

STOP_SECONDS = 25


def load(folder):
    """Return the cluster's {node: address} and its links."""
    path = os.path.join(folder, 'cluster.yaml')
    try:
        with open(path, 'rb') as file:
            cluster = yaml.load(file, yaml.BaseLoader)  # a node may be called "no", or "010"
        if cluster.get('version', '1') != '1':
            sys.exit(f'{path} has version {cluster["version"]}: use the script of the ndncache that wrote it')
        addresses = {node['name']: node['host'] for node in cluster['nodes']}
        links = [(link['a'], link['b']) for link in cluster.get('links', [])]
    except (OSError, yaml.YAMLError, AttributeError, KeyError, TypeError) as error:
        sys.exit(f'cannot read {path} ({error}): give the folder that `ndncache init` wrote')
    try:
        usable = not any(ipaddress.IPv4Address(address).is_loopback for address in addresses.values())
    except ValueError:
        usable = False
    if not usable or len(set(addresses.values())) < len(addresses):
        sys.exit(f'{path}: each node needs an IPv4 address of its own: run `ndncache init` with --subnet 10.0.0.0/16')
    if os.path.isabs(cluster.get('socket', '')):
        sys.exit(f'{path}: the hosts share their files, and would share one socket: run `ndncache init` without --socket')
    return addresses, links


class Prompt(CLI):
    """Mininet's prompt, which would end a node's name at a hyphen or a dot."""

    identchars = CLI.identchars + '-.'


class Cluster:
    """The hosts of a cluster, and the processes that were started on them."""

    def __init__(self, folder, cleanup):
        self.folder = os.path.abspath(folder)
        self.net = Mininet(controller=None)
        cleanup.callback(self.net.stop)
        self.background = []
        cleanup.callback(self.stop)

    def build(self, addresses, links):
        hosts = {name: self.net.addHost(name, ip=None) for name in addresses}
        for i, (a, b) in enumerate(links):  # a node's name may be too long for an interface
            self.net.addLink(hosts[a], hosts[b], intfName1=f'link{i}a', intfName2=f'link{i}b')
        for name, host in hosts.items():
            host.cmd('cd', shlex.quote(os.path.join(self.folder, name)))
            if host.intfs:  # so that the prompt's `a ping b` knows the address
                host.setIP(addresses[name], 32)
        iproutes.connect(self.net, {hosts[name]: address for name, address in addresses.items()})

    def spawn(self, name, command, output=None):
        """Start a command in a process group of its own."""
        process = self.net[name].popen(command, cwd=os.path.join(self.folder, name),
                                       stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        self.background.append(process)
        return process

    def start(self, wait):
        for host in self.net.hosts:
            with open(os.path.join(self.folder, host.name, 'node.log'), 'a') as log:
                self.spawn(host.name, ['ndncache', 'node', '.'], log)
        for host in self.net.hosts:
            ready = ['ndncache', 'ready', '--config', 'agent.yaml', '--wait', wait]
            check = self.spawn(host.name, ready, subprocess.PIPE)
            reason = check.communicate()[1].decode().strip()
            if check.returncode:
                sys.exit(f'{host.name}: {reason}; see {os.path.join(self.folder, host.name, "node.log")}')
        print(f'{len(self.net.hosts)} nodes are ready.', file=sys.stderr)

    def play(self, lines):
        for number, line in enumerate(lines, 1):
            words = line.split(None, 1)
            if not words or words[0].startswith('#'):
                continue
            if len(words) < 2 or words[0] not in self.net:
                sys.exit(f'line {number}: write NODE COMMAND, where NODE is one of {" ".join(self.net)}')
            command = words[1].rstrip()
            process = self.spawn(words[0], ['sh', '-c', command.rstrip('&')])
            if not command.endswith('&') and process.wait():
                sys.exit(f'line {number} failed: {line.strip()}')

    def stop(self):
        running = [process for process in self.background if process.poll() is None]
        for process in running:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
        for process in running:
            try:
                process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('cluster', metavar='CLUSTER')
    parser.add_argument('--wait', default='2m', help='how long a node may take to be ready (default: 2m)')
    args = parser.parse_args()
    addresses, links = load(args.cluster)
    if os.geteuid():
        sys.exit('Mininet needs root: run this with sudo')
    if not shutil.which('ndncache'):
        sys.exit('ndncache is not on PATH: install it, or run this with `sudo env PATH="$PATH"`')
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    setLogLevel('output')
    with contextlib.ExitStack() as cleanup:
        cluster = Cluster(args.cluster, cleanup)
        cluster.build(addresses, links)
        cluster.start(args.wait)
        if sys.stdin.isatty():
            Prompt(cluster.net)
        else:
            cluster.play(sys.stdin)


if __name__ == '__main__':
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
