#!/bin/sh
read -r _ items _
seq "$items" | xargs
