#!/usr/bin/env bash
# Builds the release archives, Debian packages and checksums. The same commit, Go
# release and packing tools give the same bytes. Needs GNU tar and dpkg-deb.
# Usage: deploy/dist.sh OUT OS/ARCH...
set -euo pipefail
export LC_ALL=C TZ=UTC CGO_ENABLED=0
umask 022

[ $# -ge 2 ] || { echo "usage: $0 OUT OS/ARCH..." >&2; exit 2; }
mkdir -p "$1"
out=$(realpath "$1")
shift
cd "$(dirname "$0")/.."
go=${GO:-go}

export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct)}
if [ -z "${VERSION:-}" ]; then
	VERSION=$(git describe --tags --match 'v[0-9]*' --exact-match 2>/dev/null ||
		git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/-\([0-9]*\)-g\([0-9a-f]*\)$/+\1.\2/' | grep . ||
		echo "v0.0.0-$(date -d "@$SOURCE_DATE_EPOCH" +%Y%m%d%H%M%S).$(git rev-parse --short=12 HEAD)")
	git diff --quiet HEAD || VERSION+=.dirty
fi
[[ $VERSION =~ ^v?[0-9][0-9A-Za-z.+-]*$ ]] || { echo "$0: VERSION=$VERSION is not a version: give one such as v1.2.0" >&2; exit 2; }
number=${VERSION#v}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

build() { # OS ARCH FILE
	GOOS=$1 GOARCH=$2 "$go" build -trimpath -buildvcs=false -o "$3" \
		-ldflags "-s -w -X github.com/ndncache/ndncache/internal/base/version.release=v$number" ./cmd/ndncache
}

licences() { # OS ARCH: the terms of Go and of every module that is linked in
	{
		echo "Go $("$go" env GOVERSION) $("$go" env GOROOT)"
		GOOS=$1 GOARCH=$2 "$go" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/ndncache | sort -u
	} | while read -r module version dir; do
		files=$(find "$dir/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -iname 'patents*' \) | sort)
		[ -n "$files" ] || { echo "$0: $module has no licence file in $dir" >&2; exit 1; }
		while read -r file; do
			printf '\n======== %s %s: %s\n\n' "$module" "$version" "${file##*/}"
			cat "$file"
		done <<<"$files"
	done
}

archive() { # FOLDER under $work
	tar -C "$work" --sort=name --format=ustar --owner=0 --group=0 --numeric-owner --mode=u+w,go=rX \
		--mtime="@$SOURCE_DATE_EPOCH" -cf - "$1" | gzip -n >"$work/out/$1.tar.gz"
}

package() { # ARCH FOLDER
	local root=$work/deb-$1 from=$2
	local doc=$root/usr/share/doc/ndncache
	install -D "$from/ndncache" "$root/usr/bin/ndncache"
	install -Dm644 -t "$root/lib/systemd/system" "$from"/deploy/systemd/*.service
	install -Dm644 "$from/completions/ndncache.bash" "$root/usr/share/bash-completion/completions/ndncache"
	install -Dm644 "$from/completions/ndncache.zsh" "$root/usr/share/zsh/vendor-completions/_ndncache"
	install -Dm644 "$from/completions/ndncache.fish" "$root/usr/share/fish/vendor_completions.d/ndncache.fish"
	install -Dm644 "$from/LICENSE" "$doc/copyright"
	cp -r "$from/THIRD-PARTY-LICENSES" "$from"/docs/* "$doc"
	mkdir -p "$root/usr/share/ndncache" "$root/etc/ndncache" "$root/DEBIAN"
	cp -r "$from/deploy" "$from/examples" "$root/usr/share/ndncache"
	ln -s /var/lib/ndncache "$root/etc/ndncache/state"
	ln -s /var/cache/ndncache "$root/etc/ndncache/content"
	install -t "$root/DEBIAN" deploy/debian/{postinst,prerm,postrm}
	# To dpkg, a tilde is what sorts before the release.
	sed -e "s/@VERSION@/${number//-/\~}/; s/@ARCH@/$1/" -e "s/@SIZE@/$(($(find "$root" -type f -exec cat {} + | wc -c) / 1024))/" \
		deploy/debian/control >"$root/DEBIAN/control"
	(cd "$root" && find lib usr -type f | sort | xargs md5sum) >"$root/DEBIAN/md5sums"
	find "$root" -exec touch -h -d "@$SOURCE_DATE_EPOCH" {} +
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$work/out/ndncache_${number}_$1.deb" >/dev/null
}

common=$work/common
mkdir -p "$common/completions" "$work/out"
cp LICENSE "$common"
git ls-files -z README.md docs examples deploy ':!deploy/debian' ':!deploy/dist.sh' ':!deploy/.gitignore' | xargs -0 cp --parents -t "$common"
chmod -R u+w,go=rX "$common"
build "$("$go" env GOHOSTOS)" "$("$go" env GOHOSTARCH)" "$work/host"
for shell in bash zsh fish; do
	"$work/host" completion $shell >"$common/completions/ndncache.$shell"
done

for target; do
	os=${target%/*} arch=${target#*/}
	folder=ndncache_${number}_${os}_$arch
	echo "building $folder" >&2
	cp -r "$common" "$work/$folder"
	build "$os" "$arch" "$work/$folder/ndncache"
	licences "$os" "$arch" >"$work/$folder/THIRD-PARTY-LICENSES"
	archive "$folder"
	[ "$os" != linux ] || package "$arch" "$work/$folder"
done
(cd "$work/out" && sha256sum ndncache_*) | tee "$work/out/SHA256SUMS"
mv "$work"/out/* "$out"
