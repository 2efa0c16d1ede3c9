package config

import (
	"os"
	"slices"
	"strings"
)

// Secrets can come from the environment, since other users can read a command line.
const (
	tokenVariable    = "MPSD_HTTP_TOKEN"
	passwordVariable = "MPSD_CLUSTER_PASSWORD"
)

// LoadSecrets lays those in the environment over c.
func (c *Config) LoadSecrets() {
	for name, setting := range map[string]*string{tokenVariable: &c.HTTPToken, passwordVariable: &c.ClusterPassword} {
		if value := os.Getenv(name); value != "" {
			*setting = value
		}
	}
}

// WithoutSecrets returns an environment that is fit for a user's program.
func WithoutSecrets(env []string) []string {
	return slices.DeleteFunc(env, func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return name == tokenVariable || name == passwordVariable
	})
}
