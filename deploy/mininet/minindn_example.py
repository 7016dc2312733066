#!/usr/bin/python3
"""A Mini-NDN experiment: the first node produces, the last consumes, and the budget follows."""

import argparse
import time

from mininet.log import setLogLevel
from minindn.apps.app_manager import AppManager
from minindn.apps.application import Application
from minindn.apps.nfd import Nfd
from minindn.helpers.ndn_routing_helper import NdnRoutingHelper
from minindn.minindn import Minindn

from minindn_app import Cluster, Ndncache, run


def wait_for(nfd):
    """Nfd only pauses after its start, which on a busy machine is not enough."""
    deadline = time.monotonic() + 60
    while 'prefix=/localhost/nfd' not in nfd.node.cmd('nfdc route list'):
        if time.monotonic() > deadline:
            raise RuntimeError(f'NFD has not started on {nfd.node.name}: see {nfd.logDir}/{nfd.logFile}')
        time.sleep(0.5)


def experiment(ndn):
    for nfd in AppManager(ndn, ndn.net.hosts, Nfd, csSize=0):  # the agents do the caching
        wait_for(nfd)
    NdnRoutingHelper(ndn.net).calculateRoutes()

    cluster = Cluster(ndn, budget=ndn.args.budget, prefix='/ndn')
    agents = AppManager(ndn, ndn.net.hosts, Ndncache, cluster=cluster)
    for agent in agents:
        agent.waitReady()

    origin, client = agents.apps[0], agents.apps[-1]
    prefix = f'/ndn/{origin.node.name}-site/{origin.node.name}'  # which the helper routes there
    producer = Application(origin.node)
    producer.start(['ndncache', 'traffic', 'serve', prefix, '--socket', origin.sockFile], 'producer.log')
    ndn.cleanups.append(producer.stop)
    load = run(client.node, 'traffic', 'fetch', prefix, '--socket', client.sockFile, '--for', ndn.args.duration)

    print(f'{client.node.name} fetched {load["requests"]} items from {origin.node.name}.')
    print(f'{"NODE":12}{"CREDIT":>12}{"STORED":>12}{"HITS":>8}')
    for node in client.status()['nodes']:
        print(f'{node["name"]:12}{node["credit_bytes"]:12}{node["stored_bytes"]:12}{node["hits"]:8}')


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--budget', default='1MiB', help='for all nodes together (default: 1MiB)')
    parser.add_argument('--duration', default='30s', help='of the load (default: 30s)')
    setLogLevel('warning')
    # Minindn.cleanUp() is left out, as it ends every NFD and Mininet on the machine.
    ndn = Minindn(parser=parser, controller=None)
    try:
        ndn.start()
        experiment(ndn)
    finally:
        ndn.stop()


if __name__ == '__main__':
    main()
