# Merlon's gate, for the file provider of Traefik 3.4 or later. Give each router the middleware merlon-gate@file.
# It holds a key: let only root and Traefik read it. Traefik must share the host's network.
#
# forwardAuth fails when its server is down, so it asks through Traefik itself, whose ping then answers for Merlon.
# That needs this in the static configuration:
#
#   entryPoints:
#     merlon:
#       address: 127.0.0.1:__SPARE_PORT__
#       forwardedHeaders: { trustedIPs: [127.0.0.1/32] }
#   ping: { manualRouting: true }
#   accessLog:
#     format: json
#     fields:
#       headers:
#         names: { User-Agent: keep, Referer: keep, Sec-Fetch-Site: keep, X-Merlon-Browser: keep }
http:
  middlewares:
    merlon-gate:
      forwardAuth:
        address: http://127.0.0.1:__SPARE_PORT__/check/__KEY__
        trustForwardHeader: false
        preserveLocationHeader: true
        authResponseHeaders: [X-Merlon-Browser]
        addAuthCookiesToResponse: [merlon_id]
    merlon-gate-down:
      errors:
        status: ['500-504']
        statusRewrites: { '500-504': 200 }
        service: ping@internal
  routers:
    merlon-gate:
      entryPoints: [merlon]
      rule: PathPrefix(`/check/`)
      middlewares: [merlon-gate-down]
      service: merlon-gate
      # The path holds the key.
      observability: { accessLogs: false }
  services:
    merlon-gate:
      loadBalancer:
        servers: [{ url: 'http://__GATE__' }]
        serversTransport: merlon-gate
  serversTransports:
    merlon-gate:
      forwardingTimeouts: { dialTimeout: 1s, responseHeaderTimeout: 2s }
