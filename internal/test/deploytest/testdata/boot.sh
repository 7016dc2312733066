#!/bin/bash
# Boots systemd in a throwaway root with no network, and there runs ./check in a
# copy of this folder. Start it in a mount namespace of its own: the root is this
# machine's /usr under an overlay, and nothing written to it lasts.
set -eu
here=$PWD
mount -t tmpfs none /run
cd /run
mkdir -p upper work root/{usr,etc/systemd/system,var/lib/dpkg/{info,updates}}
mount -t overlay overlay -o lowerdir=/usr,upperdir=upper,workdir=work root/usr
for link in bin sbin lib lib64; do ln -s usr/$link root/$link; done
cp -a /etc/{passwd,group,os-release,nsswitch.conf,alternatives,login.defs} root/etc
cp /var/lib/dpkg/status root/var/lib/dpkg
cp /var/lib/dpkg/info/{format,*.list} root/var/lib/dpkg/info
cp -r "$here" root/root
systemd-id128 new >root/etc/machine-id
cat >root/etc/systemd/system/check.service <<END
[Unit]
SuccessAction=exit-force
FailureAction=exit-force
[Service]
Type=oneshot
WorkingDirectory=/root
ExecStart=/bin/bash -exo pipefail /root/check
StandardOutput=tty
StandardError=inherit
TTYPath=/dev/console
END
systemd-nspawn --quiet --boot --directory root --private-network --register=no --keep-unit --link-journal=no \
	--resolv-conf=off --timezone=off --console=read-only -- systemd.unit=check.service systemd.show_status=false
