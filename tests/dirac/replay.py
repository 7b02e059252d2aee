class ReplayClient:
    """Answers every job with the same ``get_job_results`` document, and keeps what it is sent."""

    def __init__(self, answer):
        self.answer = answer

    def get_allocations(self):
        return {"allocations": {"dirac": {"metered": False, "seconds": 0, "paid": True}}}

    def upload_file(self, *, file):
        self.file = file
        return {"file_id": "file"}

    def submit_job(self, *, job_body):
        self.job_body = job_body
        return {"job_id": "job"}

    def get_job_status(self, *, job_id):
        return {"status": "COMPLETED"}

    def get_job_results(self, *, job_id):
        return self.answer

    def cancel_job(self, *, job_id):
        raise AssertionError("the job has completed")
