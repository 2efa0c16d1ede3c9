package config

import (
	"fmt"
	"net"
	"strconv"
)

// HTTPAddress returns where to listen. With no token that must be loopback.
func (c *Config) HTTPAddress() (*net.TCPAddr, error) {
	hostPort := c.HTTP
	if _, err := strconv.Atoi(hostPort); err == nil {
		hostPort = "127.0.0.1:" + hostPort
	}
	address, err := net.ResolveTCPAddr("tcp", hostPort)
	if err != nil {
		return nil, fmt.Errorf("--http: %w: write HOST:PORT, such as 127.0.0.1:8080", err)
	}
	if address.IP == nil && c.HTTPToken == "" {
		address.IP = net.IPv4(127, 0, 0, 1) // ":8080" means what is safe
	}
	if !address.IP.IsLoopback() && c.HTTPToken == "" {
		return nil, fmt.Errorf("--http %s can be reached from other hosts, so it needs a token: set MPSD_HTTP_TOKEN, or listen on 127.0.0.1", c.HTTP)
	}
	return address, nil
}
