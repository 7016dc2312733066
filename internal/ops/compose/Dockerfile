# Build this in a folder that holds only a static Linux ndncache. It pulls nothing.
FROM scratch
COPY ndncache /usr/bin/ndncache
USER 65532:65532
# Mount a node's folder here, owned by that user.
WORKDIR /node
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s CMD ["ndncache", "ready", "--config", "agent.yaml"]
ENTRYPOINT ["ndncache"]
CMD ["node", "."]
