# Everything that depends on your cluster is set here. docs/cluster.md explains the choices.

# Options for every job, such as: --partition=compute --account=physics
SBATCH_OPTIONS=()

# How to start the ranks: (srun --mpi=pmi2) for MPICH, (srun --mpi=pmix) for Open MPI, or
# (mpirun -bind-to core). Binding keeps each rank on a core of its own.
LAUNCHER=(srun --mpi=pmi2 --cpu-bind=cores)

# A job that has been requeued this often gives up.
MAX_REQUEUES=200

# Makes `nesa` and its MPI library available inside a job.
load_environment() {
    # module load python openmpi
    export PATH="$NESA_SLURM/../.venv/bin:$PATH"
}
