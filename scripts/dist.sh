#!/usr/bin/env bash
# Builds an archive with a static binary for each platform, and their checksums.
#
#   VERSION    default: what git describes
#   PLATFORMS  default: Linux, macOS and Windows, each on amd64 and arm64
#   DIST       where the archives go; default: dist
set -euo pipefail
cd "$(dirname "$0")/.."

version=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || echo devel)}
read -ra platforms <<<"${PLATFORMS:-$(echo {linux,darwin,windows}/{amd64,arm64})}"

fail() {
	echo "dist: $*" >&2
	exit 1
}

[[ $version =~ ^[A-Za-z0-9._+-]+$ ]] || fail "VERSION '$version' may hold only letters, digits and . _ + -"
known=$(go tool dist list)
for platform in "${platforms[@]}"; do
	grep -qxF -- "$platform" <<<"$known" || fail "'$platform' is not a platform of Go's; write it such as linux/amd64"
	[[ $platform != windows/* ]] || command -v zip >/dev/null || fail "the archives for Windows need zip; install it"
done

mkdir -p "${DIST:=dist}"
out=$(cd "$DIST" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# build OS ARCH OUTPUT
build() {
	CGO_ENABLED=0 GOOS=$1 GOARCH=$2 go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$3" .
}

# dockerfile BINARY prints the Dockerfile of an archive, which has a binary in place of the source.
dockerfile() {
	cat <<-END
		# From the top of the archive: docker build -f deploy/Dockerfile -t pagegate .
		FROM alpine:3 AS build
		COPY --chmod=755 $1 /pagegate

	END
	sed -n '/^FROM scratch/,$p' deploy/Dockerfile
}

archives=()
for platform in "${platforms[@]}"; do
	os=${platform%/*} arch=${platform#*/}
	name=pagegate_${version}_${os}_$arch
	mkdir "$stage/$name"
	build "$os" "$arch" "$stage/$name/"
	# Only tracked files where git can tell, since deploy/compose may hold a .env with a secret.
	extras=(LICENSE README.md rules.yaml rules.schema.json docs deploy)
	{ git ls-files "${extras[@]}" 2>/dev/null || find "${extras[@]}" -type f ! -name .env; } |
		tar -cf - -T - | tar -xf - -C "$stage/$name"
	# A container runs Linux on any host.
	for_image=pagegate
	if [[ $os != linux ]]; then
		for_image=deploy/pagegate-linux
		build linux "$arch" "$stage/$name/$for_image"
	fi
	dockerfile "$for_image" >"$stage/$name/deploy/Dockerfile"
	printf '*\n!%s\n' "$for_image" >"$stage/$name/.dockerignore"
	if [[ $os == windows ]]; then
		archive=$name.zip
		(cd "$stage" && zip -qr "$archive" "$name")
	else
		archive=$name.tar.gz
		tar -czf "$stage/$archive" -C "$stage" "$name"
	fi
	mv "$stage/$archive" "$out/"
	archives+=("$archive")
	echo "$DIST/$archive"
done

cd "$out"
if command -v sha256sum >/dev/null; then
	sha256sum "${archives[@]}"
else
	shasum -a 256 "${archives[@]}" # macOS
fi >SHA256SUMS
echo "$DIST/SHA256SUMS"
