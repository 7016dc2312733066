"""ndncache's agent as a Mini-NDN application, beside each node's NFD.

    cluster = Cluster(ndn, budget='2MiB', prefix='/ndn')
    agents = AppManager(ndn, ndn.net.hosts, Ndncache, cluster=cluster)

Routes and faces stay the experiment's: NLSR's, or those of NdnRoutingHelper.
"""

import json
import os
import re
import shutil
import subprocess

import yaml
from minindn.apps.application import Application
from minindn.minindn import Minindn
from minindn.util import getPopen

import iproutes


class Cluster:
    """Runs `ndncache init` for a started network, and lets every agent reach every other.

    A link costs its delay in milliseconds, or 1 if it has none. `options` are
    further flags of init, such as ['--round', '200ms']. Each agent gets an address
    in `subnet`, which the links must not use. The files of an earlier run go.
    """

    def __init__(self, ndn, budget, prefix='/ndn', subnet='10.255.0.0/16', options=()):
        self.links = iproutes.neighbours(ndn.net)
        self.folder = os.path.join(Minindn.workDir, '.ndncache')
        shutil.rmtree(self.folder, ignore_errors=True)
        os.makedirs(self.folder)
        topology = os.path.join(self.folder, '.latencies.txt')
        with open(topology, 'w') as file:
            file.writelines(f'{host.name} {other.name} {_cost(interface)}\n'
                            for host, links in self.links.items()
                            for other, (interface, _) in links.items() if host.name < other.name)
        written = subprocess.run(
            ['ndncache', 'init', topology, '--budget', str(budget), '--prefix', prefix, '--subnet', subnet,
             '--out', self.folder, '--json', *options], stdout=subprocess.PIPE, check=True)
        addresses = {ndn.net[node['name']]: node['agent'].rsplit(':', 1)[0] for node in json.loads(written.stdout)['nodes']}
        iproutes.connect(ndn.net, addresses)
        #: The credential for `budget set`, `drain` and `retire`, to pass with --operator.
        self.operator = os.path.join(self.folder, 'operator.pem')


def _cost(interface):
    delay = re.fullmatch(r'([\d.]+)(us|ms|s)', str(interface.params.get('delay')))
    return float(delay[1]) * {'us': 1e-3, 'ms': 1, 's': 1e3}[delay[2]] if delay else 1


class Ndncache(Application):
    """One node's agent. Start Nfd on the node first.

    `faceType` is that of the forwarders' faces, 'udp' or 'tcp'. `settings` replace
    top-level keys of the agent's configuration, such as {'capacity': '1MiB'}.
    """

    def __init__(self, node, cluster, faceType='udp', settings=None):
        Application.__init__(self, node)
        if faceType not in ('udp', 'tcp'):
            raise ValueError(f"faceType is 'udp' or 'tcp', not {faceType!r}")
        self.confFile = os.path.join(cluster.folder, node.name, 'agent.yaml')
        self.sockFile = self._socket()
        with open(self.confFile) as file:
            config = yaml.safe_load(file)
        config['forwarder']['socket'] = self.sockFile
        addresses = {other.name: far.IP() for other, (_, far) in cluster.links[node].items()}
        for neighbour in config['neighbours']:
            neighbour['face'] = f'{faceType}://{addresses[neighbour["name"]]}:6363'
        config.update(settings or {})
        with open(self.confFile, 'w') as file:
            yaml.safe_dump(config, file, sort_keys=False)

    def _socket(self):
        path = os.path.join(self.homeDir, '.ndn', 'client.conf')
        if os.path.exists(path):
            with open(path) as file:
                found = re.search(r'^transport=unix://(.+)$', file.read(), re.MULTILINE)
            if found:
                return found[1]
        raise RuntimeError(f'{path} names no socket: start Nfd on {self.node.name} before Ndncache')

    def start(self):
        Application.start(self, ['ndncache', 'agent', '--config', self.confFile], logfile='ndncache.log')

    def waitReady(self, wait='2m'):
        """Wait until the agent has its forwarder and its credit. Start every agent first."""
        self.call('ready', '--wait', wait)

    def status(self):
        """Return the whole cluster's status, as `ndncache status --json` gives it."""
        return self.call('status')

    def call(self, *arguments):
        """Run a command of ndncache against this agent, and return its JSON."""
        return run(self.node, *arguments, '--config', self.confFile)


def run(node, *arguments):
    """Run ndncache on a node and return its JSON, or raise its error."""
    process = getPopen(node, ['ndncache', *arguments, '--json'], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    output, errors = process.communicate()
    if process.returncode:
        raise RuntimeError(f'{node.name}: {errors.decode().strip()}')
    return json.loads(output)
