"""From a store to what is published: tables and plots."""
