// Package deploytest runs the commands of docs/operating/deploy.md as they are written: in
// Docker, Mininet and Mini-NDN, and from installed packages. Its tests are slow,
// so they run only with the flag -deploy, and each says what it lacks if it skips.
//
// They have been run on Debian 12, on amd64:
//
//   - Compose with Docker 28.2 and docker-compose 1.29.2. Not with Compose 2, Docker
//     Desktop, rootless Docker or Podman.
//   - Mininet with Mininet 2.3.0.
//   - MiniNDN with Mini-NDN 0.7.0 and NFD 24.07, UDP faces and static routes. Not with
//     NLSR, TCP faces, Wi-Fi or real link delays.
//   - Systemd with systemd 252, booted by systemd-nspawn. Not with a host's own systemd,
//     a package upgrade, or the agent's unit beside NFD.
//   - Packages and GoInstall on amd64. The arm64 and macOS programs are only compiled,
//     and the macOS ones are not notarised.
package deploytest
