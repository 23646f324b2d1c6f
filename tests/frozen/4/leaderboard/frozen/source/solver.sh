#!/bin/sh
read bidders items rows
for item in $(seq "$items"); do printf "40 "; done
echo
