package deploytest

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestCompose(t *testing.T) {
	s := newShell(t, "docker info", "command -v docker-compose", "command -v curl")
	s.install()
	scripts := manual(t, "Docker Compose")
	up, load, operate, down := scripts[0], scripts[1], scripts[2], scripts[3]
	s.env = append(s.env, fmt.Sprintf("COMPOSE_PROJECT_NAME=ndncachetest%d", os.Getpid()), "COMPOSE_HTTP_TIMEOUT=300")
	const (
		inside = "cd cluster\n"
		ours   = `--filter label=com.docker.compose.project=$COMPOSE_PROJECT_NAME`
	)
	t.Cleanup(func() {
		if output, err := s.try(inside + `docker-compose down; docker rmi "$(sed -n 's/^  image: "\(.*\)"/\1/p' compose.yaml)"`); err != nil {
			t.Logf("cleaning up: %v\n%s", err, output)
		}
	})
	s.logOnFailure(inside + "docker-compose ps; docker-compose logs --no-color --tail 8")
	healthy := fmt.Sprintf(`[ "$(docker ps -q %s --filter health=healthy | wc -l)" -eq %d ]`, ours, nodes)

	s.run(up)
	s.await(healthy)
	checkShift(t, s.run(inside+load), statusRow, "island")
	if output := s.run(inside + operate); !strings.Contains(output, "Budget 2") {
		t.Errorf("after budget set:\n%s", output)
	}
	if page := s.run("curl -fsS --noproxy '*' http://127.0.0.1:6480/metrics"); !strings.Contains(page, "ndncache_") {
		t.Errorf("the published port serves:\n%s", page)
	}
	s.run("ndncache traffic fetch /video/studio --socket cluster/city/nfd.sock --for 1s")

	const format = `{{.Config.User}} {{.HostConfig.ReadonlyRootfs}} {{range .HostConfig.PortBindings}}{{range .}}{{.HostIp}}{{end}}{{end}}`
	for line := range strings.Lines(s.run(`docker inspect -f '` + format + `' $(docker ps -q ` + ours + `)`)) {
		if f := strings.Fields(line); strings.HasPrefix(f[0], "0:") || f[1] != "true" || len(f) > 2 && f[2] != "127.0.0.1" {
			t.Errorf("a container's user, read-only root and published address are %s", line)
		}
	}
	s.run(`[ "$(docker network inspect -f '{{.Internal}}' ${COMPOSE_PROJECT_NAME}_ndn)" = true ]`)

	// The health check fails with no agent, and the forwarder carries on.
	s.run(inside + `mv island/node.pem island/away.pem
		kill -9 "$(docker top "$(docker-compose ps -q island)" -eo pid,args | awk '$3 == "agent" {print $1}')"
		ndncache traffic fetch /video/studio --socket island/nfd.sock --for 1s`)
	if output, err := s.try(inside + "docker-compose exec -T island ndncache ready --config agent.yaml"); err == nil || !strings.Contains(output, "does not answer") {
		t.Errorf("with no agent, the health check says %v: %s", err, output)
	}
	s.run(inside + "mv island/away.pem island/node.pem; docker-compose exec -T island ndncache ready --config agent.yaml --wait 2m")

	s.run(inside + down)
	if left := s.run("docker ps -aq " + ours + "; docker network ls -q " + ours); left != "" {
		t.Errorf("left behind: %s", left)
	}
}
