#!/bin/sh
# two_hosts.sh FOLDER COMMAND...: run COMMAND on two hosts that share only a network cable.
# It is started under `unshare -rmn`, so the hosts and their addresses exist nowhere else.
set -eu
folder=$1
shift
mount -t tmpfs none /run
for n in 1 2; do ip netns add "host$n"; done
ip link add name eth0 netns host1 type veth peer name eth0 netns host2
for n in 1 2; do
  ip -n "host$n" address add "10.77.0.$n/24" dev eth0
  ip -n "host$n" link set dev lo up
  ip -n "host$n" link set dev eth0 up
done
# MPI passes over an interface that is not yet reported up, which takes the kernel a second.
for n in 1 2; do
  for _ in $(seq 100); do
    ip -n "host$n" link show dev eth0 | grep -q 'state UP' && break
    sleep 0.1
  done
done
printf '127.0.0.1 localhost\n10.77.0.1 host1\n10.77.0.2 host2\n' > /run/hosts
mount --bind /run/hosts /etc/hosts

# What mpiexec calls in place of ssh. The second host cannot see the study or the run.
cat > /run/remote <<REMOTE
#!/bin/sh
while [ "\${1#-}" != "\$1" ]; do shift; done
host=\$1
shift
exec ip netns exec "\$host" unshare --uts --ipc sh -c \
  "hostname \$host && mount -t tmpfs none '$folder' && mount -t tmpfs none /dev/shm && \$*"
REMOTE
chmod +x /run/remote

launcher=$1
shift
UCX_TLS=tcp,self ip netns exec host1 unshare --uts sh -c 'hostname host1 && exec "$@"' sh \
  "$launcher" -launcher ssh -launcher-exec /run/remote -hosts host1,host2 -n 2 "$@"
ip netns exec host2 cat /sys/class/net/eth0/statistics/tx_bytes > "$folder/bytes_from_host2"
